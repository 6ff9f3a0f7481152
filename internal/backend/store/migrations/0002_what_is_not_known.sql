-- Format 2 remembers what a store was never told. Each column has a default,
-- so that a process of the release before can finish its work.

ALTER TABLE hierarchy_nodes ADD COLUMN policy_unknown BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE hierarchy_nodes ADD COLUMN parent_unknown BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE hierarchy_nodes ADD COLUMN delete_time_unknown BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE hierarchy_nodes ADD COLUMN update_time BIGINT NOT NULL DEFAULT 0;
ALTER TABLE hierarchy_nodes ADD COLUMN policy_update_time BIGINT NOT NULL DEFAULT 0;
ALTER TABLE hierarchy_nodes ADD COLUMN policies_export_time BIGINT NOT NULL DEFAULT 0;
ALTER TABLE hierarchy_groups ADD COLUMN partial BOOLEAN NOT NULL DEFAULT FALSE;

-- A node with no creator was loaded. Its policy is known if the log has it
-- loaded or set whole, or if it has grants that Terraform did not add.
UPDATE hierarchy_nodes SET
  parent_unknown = (placeholder_name AND parent = '' AND kind <> 'organization'),
  delete_time_unknown = (state <> 'ACTIVE'),
  policy_unknown = (
    NOT EXISTS (SELECT 1 FROM hierarchy_audit a WHERE a.resource = hierarchy_nodes.name AND a.operation IN ('iam_policy.load', 'iam_policy.set'))
    AND (NOT EXISTS (SELECT 1 FROM hierarchy_grants g WHERE g.resource = hierarchy_nodes.name)
      OR EXISTS (SELECT 1 FROM hierarchy_audit a WHERE a.resource = hierarchy_nodes.name AND a.operation IN ('iam_member.set', 'iam_binding.set'))))
WHERE creator = '';
