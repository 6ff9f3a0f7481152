resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_group" "oncall" {
  org_id  = hierarchy_organization.example.org_id
  email   = "oncall@example.com"
  members = ["user:alice@example.com"]
}

resource "hierarchy_group" "engineers" {
  org_id  = hierarchy_organization.example.org_id
  email   = "engineers@example.com"
  members = ["user:bob@example.com", hierarchy_group.oncall.member]
}
