/** The built checkout whose shapes and start-up are measured: this one, or the one that `BENCH_CHECKOUT` names. */
import path from "node:path";

export const CHECKOUT = path.resolve(process.env.BENCH_CHECKOUT ?? path.join(import.meta.dirname, "../.."));
