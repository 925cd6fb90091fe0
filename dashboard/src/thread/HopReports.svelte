<script lang="ts">
  import type { StoredReports } from '../../../collector/threads/read/schemas.ts'
  import { ID_IN_QUERY } from '../../../protocol/thread-link.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { counted } from '../format/quantity.ts'
  import { formatFullTime, formatTimeOfDay } from '../format/time.ts'
  import { withQuery } from '../shell/href.ts'
  import CopyButton from '../ui/CopyButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import ReportBody from '../ui/ReportBody.svelte'
  import Time from '../ui/Time.svelte'
  import { outcomeTones } from '../ui/status.ts'
  import type { PlacedHop } from './timeline.ts'

  const PAGE = 20
  const { placed }: { placed: PlacedHop } = $props()
  const { hop, message, thread, offsetMs } = $derived(placed)
  let shown = $state(PAGE)

  const path = $derived(
    withQuery(`/api/threads/${ID_IN_QUERY}/reports`, {
      id: thread.id,
      messageId: message.id,
      handler: hop.handler,
      hopKind: hop.kind,
      position: hop.position,
    }),
  )
  const count = $derived(hop.reports.length)
  const stored = new Query((signal) => {
    void count
    return get<StoredReports>(path, signal)
  })
</script>

<div class="padded">
  <h3>{counted(count, 'report')}</h3>
  <ol>
    {#each hop.reports.slice(0, shown) as { at, timed, outcome, text, instance }, index (index)}
      {@const time = Date.parse(at) + (timed ? offsetMs : 0)}
      <li class="report small">
        <span class="muted number" title="{formatFullTime(time)}{timed ? '' : ', when the collector got it'}">
          {timed ? '' : '~'}{formatTimeOfDay(time)}
        </span>
        <span class:ink={outcome === 'ERR'} data-tone={outcomeTones[outcome]}>
          {text || 'No outcome'}
          {#if instance && instance !== hop.instance}<span class="muted">on {instance}</span>{/if}
        </span>
      </li>
    {/each}
  </ol>
</div>
<div class="padded">
  <h3>As they came</h3>
  <Loaded query={stored} what="the reports">
    {#snippet children({ reports })}
      {#each reports.slice(0, shown) as { receivedAt, imported, body }, index (index)}
        <div>
          <p class="row muted small">
            {imported ? 'Imported' : 'Received'}
            <Time at={receivedAt} milliseconds />
            <span class="push"><CopyButton compact label="Copy report" text={() => body} /></span>
          </p>
          <ReportBody {body} />
        </div>
      {/each}
      {#if Math.max(count, reports.length) > shown}
        <button class="button" onclick={() => (shown += 5 * PAGE)}>Show more reports</button>
      {/if}
    {/snippet}
  </Loaded>
</div>

<style>
  .report {
    display: flex;
    gap: 12px;
    margin-top: 6px;
  }

  .push {
    position: relative;
  }
</style>
