"""`closebell explain`."""

from difflib import get_close_matches
from typing import Annotated

import typer

from closebell.cli.options import FilesToReplay
from closebell.cli.terminal import plain
from closebell.messages.topics import OutputTopic
from closebell.readers.files import ReadSettings
from closebell.settings import KafkaSettings, RuleSettings, SetupError


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A company or a security.")],
    kafka: KafkaSettings,
    rules: RuleSettings,
    reading: ReadSettings,
    files: FilesToReplay = None,
    in_full: Annotated[bool, typer.Option("--all", help="List every country and region.")] = False,
) -> None:
    """Show how a company's filing became countries, and why a security is in its size segment."""
    from closebell.cli.history import read_outputs
    from closebell.cli.reports.explain_company import explain_company
    from closebell.cli.reports.explain_security import explain_security

    topics = [OutputTopic.EXPOSURES, OutputTopic.REBALANCES]
    topics += [OutputTopic.DEAD_LETTERS] if files else []
    exposure, reviews, companies, rejected = None, [], set(), False
    for output in read_outputs(topics, files, kafka, rules, reading):
        if "company" in output:
            companies.add(output["company"])
            exposure = output if output["company"] == name else exposure
        elif output["type"] == "universe_review" and name in output["securities"]:
            reviews.append(output)
        rejected |= output["type"] == "dead_letter"

    parts = [explain_company(exposure, in_full=in_full)] if exposure else []
    parts += filter(None, [explain_security(name, reviews)])
    if not parts:
        by_capitals = {company.upper(): company for company in sorted(companies)}
        nearest = get_close_matches(name.upper(), by_capitals, n=1)
        remedy = f'Did you mean "{by_capitals[nearest[0]]}"?' if nearest else "Check the name."
        raise SetupError(f'"{name}" has no exposure and is in no review. {remedy}')
    print("\n\n".join(plain("\n".join(lines)) for lines in parts))
    raise typer.Exit(1 if rejected else 0)
