import type { Command } from "commander";
import type { EncryptFlags } from "../encrypting.js";
import { reporting } from "../report.js";

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addKeygen(program: Command): void {
  program
    .command("keygen")
    .description("Write a new private key to a file, and print its public key")
    .argument("[file]", "where the private key goes; it must not exist", "tusk.key")
    .addHelpText("after", "\nExample:\n  tusk keygen ~/production.key > production.pub")
    .action(async (file: string) => (await import("../encrypting.js")).keygen(file));
}

export function addEncrypt(program: Command): void {
  program
    .command("encrypt")
    .description("Encrypt standard input to public keys, for @decrypt")
    .option("-r, --recipient <key>", "a public key that may decrypt it; can be repeated", repeated)
    .option("-R, --recipients-file <file>", "a file of public keys, one on each line; can be repeated", repeated)
    .option("-a, --armor", "print age's own text format")
    .option("--exact", "keep the last line end of the input")
    .addHelpText(
      "after",
      '\nExample:\n  tusk encrypt -R production.pub < password.txt\n\nPut what it prints in a file as:\n  password: @decrypt("tusk:age:v1:…")',
    )
    .action((flags: EncryptFlags) =>
      reporting("pretty", async () => (await import("../encrypting.js")).encrypt(flags)),
    );
}
