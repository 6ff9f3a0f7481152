#!/bin/sh
# Says whether the tests will find PostgreSQL, as go test shows no skips unless asked.
# It fails without one only if HIERARCHY_TEST_REQUIRE_POSTGRES is set.
[ -n "${HIERARCHY_TEST_POSTGRES_URL:-}" ] && exit 0
command -v initdb && exit 0
for initdb in /usr/lib/postgresql/*/bin/initdb /usr/pgsql-*/bin/initdb; do
  [ -x "$initdb" ] && echo "$initdb" && exit 0
done
echo "The PostgreSQL tests will be skipped: install its server programs, or set HIERARCHY_TEST_POSTGRES_URL." >&2
[ -z "${HIERARCHY_TEST_REQUIRE_POSTGRES:-}" ]
