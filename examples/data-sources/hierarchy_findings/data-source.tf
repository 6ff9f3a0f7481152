resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_project" "web" {
  parent     = hierarchy_folder.engineering.name
  project_id = "web-prod"
}

data "hierarchy_findings" "all" {
  root       = hierarchy_organization.example.name
  depends_on = [hierarchy_project.web]
}

output "primitive_roles" {
  value = [for f in data.hierarchy_findings.all.findings : f.message if f.rule == "primitive_role"]
}
