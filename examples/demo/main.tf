# What `make demo` runs: an administrator lays out the tree, and Dana, an engineer,
# creates a project in it, all in one plan.

terraform {
  required_providers {
    hierarchy = { source = "terraform.local/local/hierarchy" }
  }
}

provider "hierarchy" {
  principal = "user:admin@example.com"
}

provider "hierarchy" {
  alias     = "dana"
  principal = "user:dana@example.com"
}

variable "move_checkout_to_finance" {
  description = "Have Dana move her project, which the plan refuses."
  default     = false
}

variable "move_analytics_to_finance" {
  description = "Have the administrator move a folder, which changes who has access."
  default     = false
}

resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_folder" "finance" {
  parent       = hierarchy_organization.example.name
  display_name = "Finance"
}

resource "hierarchy_folder" "storefront" {
  parent       = hierarchy_folder.engineering.name
  display_name = "Storefront"
}

resource "hierarchy_folder" "analytics" {
  parent       = var.move_analytics_to_finance ? hierarchy_folder.finance.name : hierarchy_folder.engineering.name
  display_name = "Analytics"
}

resource "hierarchy_project" "warehouse" {
  parent     = hierarchy_folder.analytics.name
  project_id = "data-warehouse"
}

resource "hierarchy_project" "ledger" {
  parent     = hierarchy_folder.finance.name
  project_id = "ledger-prod"
}

resource "hierarchy_group" "engineers" {
  org_id  = hierarchy_organization.example.org_id
  email   = "engineers@example.com"
  members = ["user:dana@example.com", "user:eli@example.com"]
}

resource "hierarchy_folder_iam_binding" "engineers" {
  for_each = toset(["folderViewer", "projectCreator", "projectMover"])

  folder  = hierarchy_folder.engineering.name
  role    = "roles/resourcemanager.${each.key}"
  members = [hierarchy_group.engineers.member]
}

resource "hierarchy_folder_iam_binding" "accountants" {
  folder  = hierarchy_folder.finance.name
  role    = "roles/browser"
  members = ["group:accountants@example.com"]
}

resource "hierarchy_project" "checkout" {
  provider   = hierarchy.dana
  parent     = var.move_checkout_to_finance ? hierarchy_folder.finance.name : hierarchy_folder.storefront.name
  project_id = "checkout-prod"
  depends_on = [hierarchy_folder_iam_binding.engineers]
}
