<script lang="ts">
  import type { History, HistoryEntry } from '../../../collector/threads/history/schemas.ts'
  import { withLocalTimes } from '../format/time.ts'
  import { threadHref } from '../shell/href.ts'
  import Badge from '../ui/Badge.svelte'
  import { badgeOf } from '../ui/status.ts'

  const { lead, entry }: { lead: NonNullable<History['lead']>; entry: HistoryEntry | undefined } = $props()
</script>

<section class="card padded" aria-label="What to tell them">
  {#if entry}<Badge {...badgeOf(entry)} />{/if}
  <h2>{withLocalTimes(lead.text)}</h2>
  <p class="muted">
    <strong>Next:</strong>
    {lead.next}
    <a class="link" href={threadHref(lead.threadId)}>Open its thread</a>
  </p>
</section>

<style>
  h2 {
    max-width: 110ch;
    margin: 4px 0;
    font-size: 16px;
    font-weight: 550;
    line-height: 26px;
  }
</style>
