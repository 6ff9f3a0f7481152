#!/bin/sh
# Runs each fuzz target for the time given, such as 10m. What it finds lands in testdata, to be committed.
set -eu
for package in $(go list ./...); do
  for target in $(go test -list '^Fuzz' "$package" | grep '^Fuzz' || true); do
    go test -run '^$' -fuzz "^$target\$" -fuzztime "$1" "$package"
  done
done
