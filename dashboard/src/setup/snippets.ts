export interface Snippet {
  value: string
  label: string
  about: string
  /** Its code differs for a mediator. */
  hasRoles?: boolean
  code: string
  /** What to add where the collector has an ingest token. */
  token: string
}

/** What an agent does decides which setting makes it report. */
export const roles = [
  { value: 'issuer', label: 'Issuer or verifier' },
  { value: 'mediator', label: 'Mediator' },
]

/** How to point each kind of agent at the collector at `url`. */
export function snippets(url: string, role: string | undefined): Snippet[] {
  const target = `${url}/v1/reports`
  const isMediator = role === 'mediator'
  return [
    {
      value: 'credo',
      label: 'Credo',
      hasRoles: true,
      token: "token: 'TOKEN'",
      about: 'Run “npm pack ./agent-plugin/node” in the didtrace repository, install that file, and add the module.',
      code: `import { DidTraceModule } from '@didtrace/agent/credo'

const agent = new Agent({
  // …
  modules: {
    // …
    didtrace: new DidTraceModule({
      handler: '${isMediator ? 'my-mediator' : 'my-agent'}',
      target: '${target}',
      ${isMediator ? 'reportAll: true' : "decorate: 'all'"},
    }),
  },
})`,
    },
    {
      value: 'acapy',
      label: 'ACA-Py',
      hasRoles: true,
      token: 'didtrace_acapy.token=TOKEN',
      about:
        'Install the plugin from the didtrace repository. It follows messages through mediators and reports errors.',
      code: `pip install ./agent-plugin/acapy

aca-py start … \\
  --plugin didtrace_acapy \\
  --plugin-config-value \\
    didtrace_acapy.target=${target} \\
    didtrace_acapy.${isMediator ? 'report_all=true' : 'decorate=all'}`,
    },
    {
      value: 'stock',
      label: 'Stock ACA-Py',
      token: `--trace-target ${url}/t/TOKEN/`,
      about: 'Nothing to install. ACA-Py’s own reports show less: no errors, and no way through a mediator.',
      code: `aca-py start … \\
  --trace \\
  --trace-target ${target} \\
  --trace-label my-agent`,
    },
    {
      value: 'curl',
      label: 'curl',
      token: "-H 'Authorization: Bearer TOKEN'",
      about: 'One message, as its sender and its recipient would report it.',
      code: `curl ${target} -d '[
  {"msg_id": "hello-world.0", "thread_id": "hello-world", "handler": "alice",
   "traced_type": "https://didcomm.org/basicmessage/1.0/message", "outcome": "OK (delivered)"},
  {"msg_id": "hello-world", "thread_id": "hello-world", "handler": "bob",
   "traced_type": "https://didcomm.org/basicmessage/1.0/message", "outcome": "OK (handled)"}
]'`,
    },
  ]
}
