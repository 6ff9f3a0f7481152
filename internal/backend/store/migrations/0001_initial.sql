-- Format 1. SQLite and PostgreSQL both run this file; {{serial}} is the one
-- column type that they spell differently. Times are microseconds since 1970,
-- and 0 is none. Statements end with a semicolon at the end of a line.

CREATE TABLE hierarchy_store (
  id               TEXT    NOT NULL PRIMARY KEY,
  format           INTEGER NOT NULL,
  catalog_complete BOOLEAN NOT NULL
);

-- Every write raises its organization's row, so the sum tells a reader whether
-- its cache still holds, and no row is shared between organizations.
CREATE TABLE hierarchy_revisions (
  scope    TEXT   NOT NULL PRIMARY KEY,
  revision BIGINT NOT NULL
);

CREATE TABLE hierarchy_nodes (
  name             TEXT    NOT NULL PRIMARY KEY,
  kind             TEXT    NOT NULL,
  parent           TEXT    NOT NULL,
  number           TEXT    NOT NULL,
  display_name     TEXT    NOT NULL,
  sibling_key      TEXT    NOT NULL,
  labels           TEXT    NOT NULL,
  state            TEXT    NOT NULL,
  creator          TEXT    NOT NULL,
  creator_roles    TEXT    NOT NULL,
  create_time      BIGINT  NOT NULL,
  delete_time      BIGINT  NOT NULL,
  placeholder_name BOOLEAN NOT NULL,
  placeholder_id   BOOLEAN NOT NULL
);
CREATE INDEX hierarchy_nodes_by_parent ON hierarchy_nodes (parent, kind, state, name);
CREATE INDEX hierarchy_nodes_by_key ON hierarchy_nodes (sibling_key, parent);
CREATE INDEX hierarchy_nodes_by_number ON hierarchy_nodes (number);
CREATE INDEX hierarchy_nodes_by_deletion ON hierarchy_nodes (delete_time) WHERE state = 'DELETE_REQUESTED';

-- Outlives the nodes, so that a generated number is never given out twice.
CREATE TABLE hierarchy_numbers (
  number TEXT NOT NULL PRIMARY KEY
);

-- condition_key is a digest: an expression can be too long for an index.
CREATE TABLE hierarchy_grants (
  resource              TEXT    NOT NULL,
  role                  TEXT    NOT NULL,
  condition_key         TEXT    NOT NULL,
  member                TEXT    NOT NULL,
  condition_title       TEXT    NOT NULL,
  condition_expression  TEXT    NOT NULL,
  condition_description TEXT    NOT NULL,
  creator_default       BOOLEAN NOT NULL,
  PRIMARY KEY (resource, role, condition_key, member)
);

CREATE TABLE hierarchy_groups (
  organization TEXT NOT NULL,
  name         TEXT NOT NULL,
  PRIMARY KEY (organization, name)
);

CREATE TABLE hierarchy_group_members (
  organization TEXT NOT NULL,
  name         TEXT NOT NULL,
  member       TEXT NOT NULL,
  PRIMARY KEY (organization, name, member)
);
CREATE INDEX hierarchy_group_members_by_member ON hierarchy_group_members (organization, member, name);

-- permissions is sorted, one to a line; digest lets a process keep it parsed.
CREATE TABLE hierarchy_roles (
  name        TEXT    NOT NULL PRIMARY KEY,
  parent      TEXT    NOT NULL,
  title       TEXT    NOT NULL,
  description TEXT    NOT NULL,
  stage       TEXT    NOT NULL,
  deleted     BOOLEAN NOT NULL,
  digest      TEXT    NOT NULL,
  permissions TEXT    NOT NULL
);
CREATE INDEX hierarchy_roles_by_parent ON hierarchy_roles (parent, name, deleted);

CREATE TABLE hierarchy_audit (
  position    {{serial}},
  logged_at   BIGINT NOT NULL,
  principal   TEXT   NOT NULL,
  operation   TEXT   NOT NULL,
  resource    TEXT   NOT NULL,
  before_json TEXT   NOT NULL,
  after_json  TEXT   NOT NULL
);
CREATE INDEX hierarchy_audit_by_resource ON hierarchy_audit (resource, position);
