# From the top of the checkout: docker build -f deploy/Dockerfile -t cellplan .
FROM python:3.11-slim

COPY pyproject.toml requirements.lock README.md LICENSE /source/
COPY cellplan /source/cellplan
RUN pip install --no-cache-dir --constraint /source/requirements.lock "/source[dask,databases,exact]" \
    && rm -r /source \
    && useradd --create-home --uid 1000 cellplan \
    && install -d -o cellplan -g cellplan /store /home/cellplan/.cache

USER cellplan
VOLUME ["/store", "/home/cellplan/.cache"]
EXPOSE 4200
ENTRYPOINT ["cellplan"]
# It needs PREFECT_SERVER_API_AUTH_STRING, or else PREFECT_API_URL.
CMD ["serve", "--store", "/store", "--host", "0.0.0.0"]
