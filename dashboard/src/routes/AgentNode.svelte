<script lang="ts">
  import type { Agent } from '../../../collector/threads/totals/schemas.ts'
  import { counted, formatCount } from '../format/quantity.ts'
  import { isMediator } from './drawn.ts'
  import { agentHref, nameOf } from './links.ts'

  const { agent }: { agent: Agent } = $props()
  const { handler, isGroup, members, threads, errors, queued, lastToReport } = $derived(agent)
</script>

<a
  class="node"
  class:mediator={isMediator(agent)}
  class:many={isGroup}
  href={agentHref(agent)}
  title="{nameOf(handler)}: last to report on {counted(lastToReport, 'message')}"
>
  <strong class="clip">{nameOf(handler)}</strong>
  <span class="clip muted">
    {isGroup ? counted(members, 'agent') : isMediator(agent) ? 'mediator' : counted(threads, 'thread')}
    {#if errors}· <span class="ink" data-tone="error">{counted(errors, 'error')}</span>
    {:else if queued}· <span class="ink" data-tone="stalled">{formatCount(queued)} queued</span>{/if}
  </span>
</a>

<style>
  a.mediator {
    border-color: var(--handling);
    background: var(--accent-wash);
  }
</style>
