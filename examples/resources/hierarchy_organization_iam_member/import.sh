terraform import hierarchy_organization_iam_member.contractor "organizations/804028893126 roles/resourcemanager.organizationViewer user:carol@example.com Until 2040"
