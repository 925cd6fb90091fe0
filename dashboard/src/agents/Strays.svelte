<script lang="ts">
  import type { Agent, AgentDetail } from '../../../collector/threads/totals/schemas.ts'
  import { formatCount, formatDuration } from '../format/quantity.ts'
  import { threadHref } from '../shell/href.ts'
  import { windowHref } from '../shell/time-window.ts'
  import Badge from '../ui/Badge.svelte'
  import ReportBody from '../ui/ReportBody.svelte'
  import Time from '../ui/Time.svelte'
  import { outcomeTones } from '../ui/status.ts'

  const { agent, detail }: { agent: Agent; detail: AgentDetail } = $props()
</script>

<section class="card">
  <header>
    <h2>Reports that belong to no thread</h2>
    {#if agent.looseReports > detail.looseReports.length}
      <span class="muted small push">The newest {detail.looseReports.length} of {formatCount(agent.looseReports)}</span>
    {/if}
  </header>
  <div class="divided">
    {#each detail.looseReports as { receivedAt, outcome, text, body }, index (index)}
      <details>
        <summary class="row line">
          <span class="outcome"><Badge tone={outcomeTones[outcome]} label={outcome} /></span>
          <span class="clip">{text}</span>
          <span class="muted push"><Time at={receivedAt} /></span>
        </summary>
        <div class="body"><ReportBody {body} /></div>
      </details>
    {:else}
      <p class="padded muted">None. A message that this agent could not decrypt would show here.</p>
    {/each}
  </div>
</section>

{#if detail.unjoinedForwards.length > 0}
  <section class="card">
    <header>
      <h2>Unjoined forwards</h2>
      <span class="muted small">They carry no hop number, so their threads are unknown.</span>
      <a class="link push" href={windowHref('/', { kind: 'forward', handler: agent.handler })}>
        List all {formatCount(agent.unjoinedForwards)}
      </a>
    </header>
    <div class="divided">
      {#each detail.unjoinedForwards as { id, firstHeardAt, outcome, handlingMs } (id)}
        <a class="row line" href={threadHref(id)}>
          <span class="outcome"><Badge tone={outcomeTones[outcome]} label={outcome} /></span>
          <code class="clip">{id}</code>
          <span class="number push wide-only">{formatDuration(handlingMs)}</span>
          <span class="muted"><Time at={firstHeardAt} /></span>
        </a>
      {/each}
    </div>
  </section>
{/if}

<style>
  .line {
    gap: 16px;
    padding: 8px 16px;
    color: inherit;
    text-decoration: none;
    outline-offset: -2px;
  }

  .line:hover {
    background: var(--sunken);
  }

  .outcome {
    flex: none;
    min-width: 60px;
  }

  .body {
    padding: 4px 16px 12px;
  }
</style>
