export interface Schema {
  $ref?: string
  type?: string | string[]
  enum?: unknown[]
  const?: unknown
  default?: unknown
  required?: string[]
  properties?: Record<string, Schema>
  additionalProperties?: Schema | boolean
  items?: Schema
  anyOf?: Schema[]
  oneOf?: Schema[]
  allOf?: Schema[]
}

/**
 * What a JSON Schema promises, a line each, such that a compatible change only adds lines. An input may take more types
 * and must require no more keys. An output must keep its types, and every field that was always there.
 */
export function schemaPromises(name: string, schema: Schema, use: 'input' | 'output', document: unknown): string[] {
  const follow = (ref: string): Schema =>
    ref
      .split('/')
      .slice(1)
      .reduce((node, key) => (node as Record<string, unknown>)[key], document) as Schema

  function formsOf(node: Schema): Schema[] {
    const inner = node.$ref ? [follow(node.$ref)] : (node.anyOf ?? node.oneOf ?? node.allOf ?? [])
    return [node, ...inner.flatMap(formsOf)]
  }

  function* walk(path: string, node: Schema, above: Schema[]): Generator<string> {
    const forms = formsOf(node).filter((form) => !above.includes(form))
    const types = [...new Set(forms.flatMap(({ type = [] }) => type))].sort()
    if (use === 'input') yield* types.map((type) => `${path} takes ${type}`)
    else yield `${path} is ${types.join(' or ') || 'anything'}`

    for (const form of forms) {
      const { properties = {}, required = [], additionalProperties, items } = form
      const values = form.enum ?? ('const' in form ? [form.const] : [])
      yield* values.map((value) => `${path} may be ${JSON.stringify(value)}`)
      if ('default' in form) yield `${path} defaults to ${JSON.stringify(form.default)}`

      // The forms of a union are told apart by a constant, such as an alert rule's `when`.
      const tag = Object.entries(properties).find(([, field]) => forms.length > 2 && 'const' in field)
      const own = tag ? `${path}(${tag[0]}=${String(tag[1].const)})` : path
      const within = [...above, ...forms]
      if (use === 'output') yield* required.map((key) => `${own}.${key} is always there`)
      else if (form.properties) yield `${own} requires ${required.toSorted().join(', ') || 'nothing'}`
      for (const [key, field] of Object.entries(properties)) yield* walk(`${own}.${key}`, field, within)
      if (typeof additionalProperties === 'object') yield* walk(`${own}.*`, additionalProperties, within)
      if (items) yield* walk(`${own}[]`, items, within)
    }
  }

  return [...new Set(walk(name, schema, []))]
}
