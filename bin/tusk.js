#!/usr/bin/env node
// This folder is CommonJS, which Node starts sooner than an ES module.
let launch;
try {
  ({ launch } = require("../dist/command.cjs"));
} catch (thrown) {
  if (thrown.code !== "MODULE_NOT_FOUND") throw thrown;
  console.error("error: tusk is not built. Run `npm install` in its folder.");
  process.exit(1);
}
void launch(process.argv.slice(2));
