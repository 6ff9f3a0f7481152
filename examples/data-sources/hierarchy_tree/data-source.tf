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

data "hierarchy_tree" "all" {
  root       = hierarchy_organization.example.name
  depends_on = [hierarchy_project.web]
}

output "tree" {
  value = data.hierarchy_tree.all.text
}
