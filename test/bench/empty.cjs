// oxlint-disable unicorn/no-empty-file -- what a bare `node` runs
