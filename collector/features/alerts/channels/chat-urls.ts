/** A `workflow` is Microsoft's: Teams makes them, but so do people whose own flow reads the generic webhook. */
export type ChatService = 'slack' | 'discord' | 'teams' | 'workflow'

/** Patterns for a URL's host name and path. */
const SERVICES: [RegExp, ChatService][] = [
  [/^hooks\.slack(-gov)?\.com\/services\//, 'slack'],
  [/^((canary|ptb|www)\.)?discord(app)?\.com\/api\/(v\d+\/)?webhooks\//, 'discord'],
  [/^([\w.-]+\.webhook|outlook)\.office(365)?\.(com|us)\/webhook/, 'teams'],
  [/^[\w.-]+\.(logic\.azure|api\.powerplatform)\.(com|us)\/(.*\/)?workflows\/[^/]+\/triggers\/manual\//, 'workflow'],
]

/** The chat service that gives out webhooks with such a URL, if any does. */
export function chatServiceAt(url: string): ChatService | undefined {
  const { hostname, pathname } = new URL(url)
  return SERVICES.find(([pattern]) => pattern.test(hostname + pathname))?.[1]
}
