/** The program of a thread that works out bcrypt hashes, one for each message. */
import { parentPort } from "node:worker_threads";
import { hashSync } from "bcryptjs";

parentPort?.on("message", ([password, salt]: [string, string]) => parentPort?.postMessage(hashSync(password, salt)));
