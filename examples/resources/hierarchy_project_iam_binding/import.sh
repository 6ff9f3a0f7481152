terraform import hierarchy_project_iam_binding.viewers "projects/web-prod roles/browser"
