import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import envPaths from 'env-paths'
import type { Collector } from '../support/collector.ts'
import { schemaPromises, type Schema } from './schema-promises.ts'

interface Body {
  content?: Record<string, { schema?: Schema }>
}

interface Operation {
  parameters?: { name: string; in: string; required?: boolean; schema: Schema }[]
  requestBody?: Body
  responses: Record<string, Body>
  security?: object[]
}

interface OpenApi {
  paths: Record<string, Record<string, Operation>>
  security: object[]
}

const USER_DATA_FOLDER = envPaths('didtrace', { suffix: '' }).data

const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'))

export async function routePromises(collector: Collector): Promise<string[]> {
  const document = await collector.get<OpenApi>('/api/openapi.json')
  const ofBody = (name: string, body: Body | undefined, use: 'input' | 'output'): string[] =>
    Object.entries(body?.content ?? {}).flatMap(([type, { schema = {} }]) =>
      schemaPromises(`${name} ${type === 'application/json' ? 'body' : type}`, schema, use, document),
    )

  function ofOperation(route: string, { parameters = [], requestBody, responses, security }: Operation): string[] {
    const required = parameters.filter((parameter) => parameter.required).map(({ name }) => name)
    const tokens = (security ?? document.security).flatMap(Object.keys)
    return [
      ...(tokens.length > 0 ? tokens : ['anyone']).map((token) => `${route} admits ${token}`),
      `${route} requires ${required.sort().join(', ') || 'nothing'}`,
      ...parameters.flatMap((each) =>
        schemaPromises(`${route} ${each.in} ${each.name}`, each.schema, 'input', document),
      ),
      ...ofBody(route, requestBody, 'input'),
      ...Object.entries(responses).flatMap(([status, body]) => [
        `${route} may answer ${status}`,
        ...ofBody(`${route} ${status}`, body, 'output'),
      ]),
    ]
  }

  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, operation]) => ofOperation(`${method.toUpperCase()} ${path}`, operation)),
  )
}

export async function metricPromises({ url }: Collector): Promise<string[]> {
  const text = await (await fetch(`${url}/metrics`)).text()
  const types = [...text.matchAll(/^# TYPE (didtrace_\w+) (\w+)/gm)].map(([, name, type]) => `${name} is a ${type}`)
  const labels = [...text.matchAll(/^(didtrace_\w+)\{(.*)\}/gm)].flatMap(([, name, list = '']) =>
    [...list.matchAll(/(\w+)="/g)].map(([, label]) => `${name} has the label ${label}`),
  )
  return [...new Set([...types, ...labels])]
}

/** Read from `--help`, for the command that `words` name and all below it. */
export async function commandPromises(tree: string, words: string[] = []): Promise<string[]> {
  const command = join(tree, readJson(tree, 'package.json').bin.didtrace)
  const { stdout: help } = await promisify(execFile)(process.execPath, [command, ...words, '--help'])
  const name = ['didtrace', ...words].join(' ')
  const entries = (heading: string): string[] =>
    (help.split('\n\n').find((part) => part.startsWith(heading)) ?? '')
      .split(/\n {2}(?=\S)/)
      .slice(1)
      .map((entry) => entry.replace(/\s+/g, ' ').replace(USER_DATA_FOLDER, '<user-data-folder>'))

  const operands = help.split('\n')[0]?.match(/<[^>]+>|\[(?!options|command)[^\]]+\]/g) ?? []
  const lines = [
    `${name} needs ${operands.filter((operand) => operand.startsWith('<')).length} operands`,
    ...operands.map(
      (operand, index) => `${name} takes operand ${index + 1}${operand.includes('...') ? ' and more' : ''}`,
    ),
  ]
  for (const entry of entries('Options:')) {
    const [, short, flag, value] = /^(?:(-\w), )?(--[\w-]+)( <)?/.exec(entry) ?? []
    lines.push(`${name} ${flag} ${value ? 'takes a value' : 'is a switch'}`)
    if (short) lines.push(`${name} ${flag} is also ${short}`)
    for (const [, key, text] of entry.matchAll(/\b(default|env): ([^\s,)]+)/g))
      lines.push(`${name} ${flag} ${key} ${text}`)
  }
  const below = entries('Commands:').flatMap((entry) => /^(?!help )[\w-]+/.exec(entry) ?? [])
  return [...lines, ...(await Promise.all(below.map((word) => commandPromises(tree, [...words, word])))).flat()]
}

export function configPromises(tree: string): string[] {
  const schema = readJson(tree, 'config.schema.json')
  return schemaPromises('config', schema, 'input', schema)
}

export function packagePromises(tree: string): string[] {
  return ['.', 'agent-plugin/node'].flatMap((folder) => {
    const { name, type, main, bin = {}, exports = {}, files } = readJson(tree, folder, 'package.json')
    return [
      `${name} is of type ${type}`,
      ...(main ? [`${name} has the main file ${main}`] : []),
      ...Object.entries(bin).map(([command, file]) => `${name} has the command ${command} in ${file}`),
      ...Object.entries(exports).flatMap(([path, target]) =>
        (typeof target === 'string' ? ['default'] : Object.keys(target ?? {})).map(
          (key) => `${name} exports ${path} (${key})`,
        ),
      ),
      ...(files as string[]).filter((file) => !file.startsWith('!')).map((file) => `${name} ships ${file}`),
    ]
  })
}

/** A store never runs a migration again, so an edited one would reach new stores only. */
export function migrationPromises(tree: string): string[] {
  return readdirSync(join(tree, 'sql'))
    .filter((name) => name.endsWith('.sql'))
    .map(
      (name) =>
        `sql/${name} has the SHA-256 ${createHash('sha256')
          .update(readFileSync(join(tree, 'sql', name)))
          .digest('hex')}`,
    )
}
