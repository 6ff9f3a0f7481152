terraform import hierarchy_project_iam_policy.all "projects/web-prod"
