import type { Filter } from '../../../base/config/alert-rules.ts'
import { namePattern } from '../../../base/config/handler-groups.ts'
import type { Thread } from '../../../reconstruct/model/thread.ts'
import type { Match } from './condition.ts'

/** As `namePattern`, to be matched against `name/version`. A name alone takes any version. */
export function protocolPattern(names: string[] = ['*']): string {
  return namePattern(names.map((name) => (name.includes('/') ? name : `${name}/*`)))
}

export function compileFilter(filter: Filter): (match: Match, thread: Thread) => boolean {
  const handlers = new RegExp(namePattern(filter.handler), 's')
  const protocols = new RegExp(protocolPattern(filter.protocol), 's')
  const parts = filter.text?.map((part) => part.toLowerCase())
  return ({ handler, text }, { protocol }) =>
    handlers.test(handler ?? '') &&
    protocols.test(`${protocol?.name ?? ''}/${protocol?.version ?? ''}`) &&
    (parts?.some((part) => text.toLowerCase().includes(part)) ?? true)
}
