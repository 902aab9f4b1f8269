"""`closebell explain`."""

from datetime import date, datetime
from difflib import get_close_matches
from typing import Annotated

import typer

from closebell.cli.options import FilesToReplay
from closebell.cli.terminal import complain, plain
from closebell.messages.catalog import Record
from closebell.messages.topics import OutputTopic
from closebell.readers.files import ReadSettings
from closebell.settings import KafkaSettings, RuleSettings, SetupError


def command(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A company, a security, an index or a portfolio.")
    ],
    kafka: KafkaSettings,
    rules: RuleSettings,
    reading: ReadSettings,
    files: FilesToReplay = None,
    in_full: Annotated[bool, typer.Option("--all", help="List every row.")] = False,
    day: Annotated[
        datetime | None,
        typer.Option("--date", formats=["%Y-%m-%d"], help="Explain an index's close of this day."),
    ] = None,
) -> None:
    """Show where a company's exposure comes from, or why an index moved on a day."""
    if day:
        _explain_index(name, day.date(), files, kafka, rules, reading, in_full=in_full)
        return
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
        remedy = (
            f'Did you mean "{by_capitals[nearest[0]]}"?'
            if nearest
            else "Check the name. For an index, add --date."
        )
        raise SetupError(f'"{name}" has no exposure and is in no review. {remedy}')
    print("\n\n".join(plain("\n".join(lines)) for lines in parts))
    raise typer.Exit(1 if rejected else 0)


def _explain_index(
    index: str,
    day: date,
    files: list[str] | None,
    kafka: KafkaSettings,
    rules: RuleSettings,
    reading: ReadSettings,
    *,
    in_full: bool,
) -> None:
    from closebell.cli.history import read_timeline
    from closebell.cli.reports.explain_index import explain_index
    from closebell.history.audit import audit_day

    def is_wanted(output: Record) -> bool:
        is_close = output["type"] == "index_close" and output["date"] == day.isoformat()
        return output.get("index") == index and (is_close or output["type"] == "restatement")

    topics = [OutputTopic.INDEXES, OutputTopic.RESTATEMENTS]
    timeline, published = read_timeline(topics, is_wanted, files, kafka, rules, reading)
    closes = [each.closed for each in timeline.days if each.closed]
    if day not in closes:
        held = f"Its closes run from {closes[0]} to {closes[-1]}." if closes else "It has none yet."
        raise SetupError(f"--date: the history has no close of {day}. {held}")
    audit = audit_day(timeline, index, day)
    if audit.close is None:
        nearest = get_close_matches(
            index, timeline.engine.state.indexes.holders.keys() - {index}, n=1
        )
        remedy = f'Did you mean "{nearest[0]}"?' if nearest else "Check the name and the date."
        raise SetupError(f'No index or portfolio "{index}" closed on {day}. {remedy}')
    print(plain("\n".join(explain_index(audit, published, in_full=in_full))))
    if pending := timeline.engine.status().pending_corrections:
        complain(f"Corrections that are pending, and not in this yet: {pending:,}.")
