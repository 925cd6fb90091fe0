// The ESLint rule that keeps the imports of `collector/` going downward. It is JavaScript because ESLint loads it.
import { dirname, relative, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'

const ROOT = fileURLToPath(new URL('../collector', import.meta.url))

/** Every folder of `collector/`, from the top. A file may import from its own folder, and from rows below its own. */
const ROWS = [
  ['cli'],
  ['http/server', 'engine'],
  ['http/ingest', 'http/mail'],
  ['http/access', 'http/import'],
  ['http'],
  ['decode'],
  [
    'features/alerts',
    'features/audit',
    'features/history',
    'features/jaeger',
    'features/live',
    'features/otlp',
    'features/problems',
    'features/thread-api',
    'features/totals',
  ],
  ['features/alerts/channels', 'features/alerts/conditions'],
  ['features/alerts/model', 'features'],
  ['threads/history'],
  ['threads/problems'],
  ['threads/feed', 'threads/spans'],
  ['threads/totals'],
  ['threads/read', 'threads/erase'],
  ['threads/assemble'],
  ['threads/graph'],
  ['threads/filing'],
  ['threads/table'],
  ['clickhouse', 'journal', 'reconstruct'],
  ['reconstruct/findings'],
  ['reconstruct/stages'],
  ['reconstruct/model'],
  ['base/engine'],
  ['base/config'],
  ['base'],
]

/** Imports that would go downward and are barred all the same, with the reason. */
const BARRED = [
  [/^engine -> (http|decode)/, 'The two threads share only what lies below both.'],
  [
    /^(http|decode).* -> (features|threads|clickhouse|reconstruct)/,
    'The HTTP thread leaves that work to the engine thread.',
  ],
  [/^features\/([\w-]+)(\/\S*)? -> features\/(?!\1\b)/, 'No feature imports another.'],
  [/^(cli|engine|features).* -> threads\/table/, 'Only threads/ knows its tables. Add a function there.'],
]

/**
 * Why a file in one folder may not import from another, or `undefined` if it may.
 * @param {string} from @param {string} to @returns {string | undefined}
 */
export function layerFault(from, to) {
  const [fromRow, toRow] = [from, to].map((folder) => ROWS.findIndex((row) => row.includes(folder)))
  if (fromRow === -1 || toRow === -1) return `Give ${fromRow === -1 ? from : to}/ its row in scripts/layers.js.`
  if (from === to) return undefined
  if (Number(toRow) <= Number(fromRow)) return `${to}/ is not below ${from}/.`
  return /** @type {[RegExp, string][]} */ (BARRED).find(([pattern]) => pattern.test(`${from} -> ${to}`))?.[1]
}

/** @param {string} file @returns {string} */
const folderOf = (file) => relative(ROOT, dirname(file)).replaceAll(sep, '/')

/** @type {import('eslint').Rule.RuleModule} */
export const layers = {
  create: (context) => ({
    /** @param {import('eslint').Rule.Node & { value: unknown }} node */
    ':matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration) > Literal.source'(
      node,
    ) {
      const path = String(node.value)
      const to = folderOf(resolve(dirname(context.filename), path))
      const message = path.startsWith('.') && !to.startsWith('..') && layerFault(folderOf(context.filename), to)
      if (message) context.report({ node, message })
    },
  }),
}
