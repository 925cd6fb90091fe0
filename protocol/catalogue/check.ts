import { fold, isProblemReportName } from '../type-uri.ts'
import type { MessageDefinition, ProtocolDefinition } from './definition.ts'
import { compileProtocol } from './protocol.ts'

export interface DefinitionFault {
  path: (string | number)[]
  message: string
}

/** What is wrong with the meaning of a well-shaped definition. */
export function checkDefinition(definition: ProtocolDefinition): DefinitionFault[] {
  const faults = [...checkRoles(definition.roles), ...checkNames(definition)]
  for (const [name, message] of Object.entries(definition.messages)) {
    for (const fault of checkMessage(name, message, definition)) {
      faults.push({ ...fault, path: ['messages', name, ...fault.path] })
    }
  }
  return faults.length > 0 ? faults : [...checkFlow(definition)]
}

function* checkRoles(roles: string[]): Generator<DefinitionFault> {
  const distinct = new Set(roles)
  const repeated = new Set(roles.filter((role, index) => roles.indexOf(role) !== index))
  if (distinct.size < 2) yield { path: ['roles'], message: 'needs at least two different roles' }
  if (repeated.size > 1) yield { path: ['roles'], message: 'only one role may be listed more than once' }
}

function* checkNames({ messages }: ProtocolDefinition): Generator<DefinitionFault> {
  const owners = new Map<string, string>()
  for (const [name, { aliases = [] }] of Object.entries(messages)) {
    for (const spelling of [name, ...aliases]) {
      const owner = owners.get(fold(spelling)) ?? name
      if (owner !== name) yield { path: ['messages', name], message: `"${spelling}" also names the message ${owner}` }
      owners.set(fold(spelling), owner)
    }
  }
}

function* checkMessage(
  name: string,
  message: MessageDefinition,
  definition: ProtocolDefinition,
): Generator<DefinitionFault> {
  const roles = [...new Set(definition.roles)]
  const names = Object.keys(definition.messages).filter((each) => !isProblemReportName(each))
  const noRole = (role: string): string => `"${role}" is not a role; the roles are ${roles.join(', ')}`
  for (const key of ['from', 'to'] as const) {
    const role = message[key]
    if (role !== undefined && !roles.includes(role)) yield { path: [key], message: noRole(role) }
  }
  for (const role of Object.keys(message.states ?? {})) {
    if (!roles.includes(role)) yield { path: ['states', role], message: noRole(role) }
  }
  for (const [index, earlier] of (message.after ?? []).entries()) {
    if (names.includes(earlier)) continue
    yield { path: ['after', index], message: `"${earlier}" is not a message to follow; those are ${names.join(', ')}` }
  }

  if (message.to !== undefined && message.from === undefined) yield { path: ['to'], message: 'needs `from` too' }
  else if (message.to !== undefined && message.to === message.from) {
    yield { path: ['to'], message: 'must differ from `from`' }
  }
  if (!names.includes(name)) return
  if (roles.length > 2 && message.to === undefined) {
    yield { path: [], message: 'needs `from` and `to`, since there are more than two roles' }
  }
  if (!message.starts && !message.after?.length) yield { path: [], message: 'needs `starts: true` or `after`' }
  if (message.optional && !message.ends) yield { path: ['optional'], message: 'needs `ends: true` too' }
  if (message.resendCodes) yield { path: ['resendCodes'], message: 'is only for a problem report' }
}

function* checkFlow(definition: ProtocolDefinition): Generator<DefinitionFault> {
  const { start, steps } = compileProtocol(definition)
  if (steps.length === 0) yield { path: ['messages'], message: 'needs at least one message' }
  for (const step of steps.filter(({ isProblem }) => !isProblem)) {
    const path = ['messages', step.name]
    if (!start.ways[step.index]) {
      yield { path, message: 'can never be sent: no message with `starts: true` leads to it' }
    } else if (!step.ends && !steps.some((end) => end.ends && step.ways[end.index])) {
      yield { path, message: 'leads to no message with `ends: true`' }
    }
  }
}
