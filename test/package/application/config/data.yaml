from: yaml
