FROM python:3.12-slim

COPY requirements.lock /src/
RUN pip install --no-cache-dir -r /src/requirements.lock
COPY pyproject.toml README.md /src/
COPY app /src/app
RUN pip install --no-cache-dir --no-deps /src && rm -r /src

RUN useradd --system --uid 10001 fairslot && install -d -o fairslot /data
USER 10001
VOLUME /data
WORKDIR /data
ENV FAIRSLOT_DATABASE_URL=sqlite:////data/fairslot.db

EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=20s \
  CMD ["python", "-c", "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8000/readyz', timeout=4)"]
# Listening beyond loopback needs a key: pass FAIRSLOT_MANAGER_KEY on the first start.
CMD ["fairslot", "serve", "--host", "0.0.0.0"]
