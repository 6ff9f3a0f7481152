terraform import hierarchy_project.web "projects/web-prod"
