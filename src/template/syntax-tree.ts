/** The members by which a node of Handlebars' syntax tree holds other nodes. */
interface Parent {
  readonly body?: readonly hbs.AST.Node[];
  readonly name?: hbs.AST.Node;
  readonly params?: readonly hbs.AST.Node[];
  readonly hash?: hbs.AST.Hash;
  readonly program?: hbs.AST.Program;
  readonly inverse?: hbs.AST.Program;
}

/** Every statement and argument of a template, in the order in which they are written. */
export function nodesOf(ast: hbs.AST.Program): hbs.AST.Node[] {
  const nodes: hbs.AST.Node[] = [];
  const stack: hbs.AST.Node[] = [ast];
  for (let node = stack.pop(); node; node = stack.pop()) {
    nodes.push(node);
    const { body = [], name, params = [], hash, program, inverse } = node as Parent;
    const values = hash?.pairs.map(({ value }) => value) ?? [];
    for (const child of [name, ...params, ...values, ...body, program, inverse].reverse())
      if (child) stack.push(child);
  }
  return nodes;
}

/** A template's text with its Handlebars tags left out. */
export function fixedTextOf(nodes: readonly hbs.AST.Node[]): string {
  return nodes
    .map((node) =>
      node.type === "ContentStatement" ? (node as hbs.AST.ContentStatement).value : "",
    )
    .join("");
}
