data "hierarchy_access" "production_editors" {
  resource   = hierarchy_project.workload["payments-prod-data"].name
  permission = "resourcemanager.projects.update"
  depends_on = [hierarchy_project_iam_member.developers]
}

check "no_person_edits_production" {
  assert {
    condition     = alltrue([for who in data.hierarchy_access.production_editors.principals : startswith(who, "serviceAccount:")])
    error_message = "A person can change a production project."
  }
}
