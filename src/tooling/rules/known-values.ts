/** `type`, `validation`, `argument`: a declared type, a rule or a pure operator fails on values that are known. */
import { reported, type Rule } from "./rule.js";

export const knownValues: Rule = ({ failures }) => failures.flatMap(({ place, fault }) => reported(place, () => fault));
