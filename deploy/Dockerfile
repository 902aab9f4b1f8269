# Build from the repository's root: docker build -f deploy/Dockerfile -t closebell .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE NOTICE ./
COPY services services
RUN python -m venv /opt/closebell \
    && /opt/closebell/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/closebell /opt/closebell
ENV PATH=/opt/closebell/bin:$PATH
USER 65532:65532
ENTRYPOINT ["closebell"]
CMD ["--help"]
