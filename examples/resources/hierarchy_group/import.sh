terraform import hierarchy_group.engineers "804028893126 engineers@example.com"
