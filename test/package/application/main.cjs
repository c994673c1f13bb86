const useFeatures = require("./features.cjs");

void useFeatures(require("tusk-config"), require("tusk-config/server")).then((results) =>
  console.log(JSON.stringify(results)),
);
