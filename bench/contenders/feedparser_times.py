"""Parses the feed on standard input so many times, and prints each time and what was found."""

import calendar
import io
import json
import sys
import time

import feedparser

count, cleans = int(sys.argv[1]), sys.argv[2] == "clean"
data = sys.stdin.buffer.read()
parses = []
for _ in range(count):
    started = time.perf_counter()
    entries = feedparser.parse(io.BytesIO(data), sanitize_html=cleans, resolve_relative_uris=cleans).entries
    ms = (time.perf_counter() - started) * 1000
    oldest = entries[-1]
    parses.append({"ms": ms, "found": f"{len(entries)} {calendar.timegm(oldest.published_parsed) * 1000} {oldest.link}"})
print(json.dumps(parses))
