terraform import hierarchy_project_iam_member.contractor "projects/web-prod roles/browser user:carol@example.com Until 2040"
