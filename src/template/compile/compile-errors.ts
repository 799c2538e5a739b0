import { adviceOf, NO_MEND, type Advice } from "../../base/mend";
import { reasonOf } from "../../errors";

/** What is wrong with a template whatever the data. Each cause begins with `file:line: `, and is listed once. */
export class CompileErrors {
  readonly #byCause = new Map<string, Advice>();

  get list(): Advice[] {
    return [...this.#byCause.values()];
  }

  /** `fault` is a sentence, or what was thrown. */
  add(at: string, fault: unknown): this {
    const { cause, mend } = adviceOf(fault) ?? { cause: reasonOf(fault), mend: NO_MEND };
    this.#byCause.set(`${at}: ${cause}`, { cause: `${at}: ${cause}`, mend });
    return this;
  }
}
