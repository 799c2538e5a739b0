export { smime } from "./smime";
export type { SigningIdentity, SmimeOptions } from "./options";
