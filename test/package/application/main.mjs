import * as tusk from "tusk-config";
import * as server from "tusk-config/server";
import useFeatures from "./features.cjs";

void useFeatures(tusk, server).then((results) => console.log(JSON.stringify(results)));
