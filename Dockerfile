FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/pulsecamp \
    && /opt/pulsecamp/bin/pip install --no-cache-dir \
        --constraint /source/constraints.txt "/source[clips,readers]"

FROM python:3.11-slim
# A new volume takes its owner and mode from the folder that it covers.
RUN useradd --uid 10001 --user-group --create-home pulsecamp \
    && install -d -o pulsecamp -g pulsecamp -m 700 /data /backups
COPY --from=build /opt/pulsecamp /opt/pulsecamp
ENV PATH=/opt/pulsecamp/bin:$PATH
ENV PULSECAMP_DATA_DIR=/data
ENV PULSECAMP_LOG_FORMAT=json
ENV PULSECAMP_LOG_LEVEL=info
USER 10001
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=20s --start-period=120s \
    CMD ["python", "-m", "backend.health", "8000"]
CMD ["pulsecamp", "serve", "--host", "0.0.0.0", "--port", "8000"]
