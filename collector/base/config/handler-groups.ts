import { z } from 'zod'
import { oneOrMore } from './alert-values.ts'

/** By a group's name, the patterns of its handlers. A handler is in the first group that it matches. */
export type HandlerGroups = Record<string, string[]>

export const handlerGroupsSchema = z
  .record(z.string().regex(/^[^*]{1,200}$/), oneOrMore(z.string().min(1), 'a pattern'), {
    error: 'expected group names, each with a pattern such as "wallet-*" or a list of patterns',
  })
  .describe('Handlers that count as one in Routes, Problems and alerts. "*" stands for any text')

/** A pattern that JavaScript and ClickHouse read alike, for names in which `*` stands for any text. */
export function namePattern(names: string[] = ['*']): string {
  const patterns = names.map((name) => name.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replace(/\*+/g, '.*'))
  return `^(?:${patterns.join('|')})$`
}

/** Gives the function that names a handler's group, or else the handler itself. */
export function groupNamer(groups: HandlerGroups): (handler: string) => string {
  const tests = Object.entries(groups).map(([name, patterns]) => ({
    name,
    pattern: new RegExp(namePattern(patterns), 's'),
  }))
  return (handler) => tests.find(({ pattern }) => pattern.test(handler))?.name ?? handler
}
