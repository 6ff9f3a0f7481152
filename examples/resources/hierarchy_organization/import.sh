terraform import hierarchy_organization.example "organizations/804028893126"
