-- A variant shares a doubt if its parent has it for the same element, and nearly as gravely.
create view doubts as
select l.study_id, d.place as position, d.kind, d.element, d.excess, d.message,
    coalesce(d.excess <= 0.02 + (
        select same.excess from store.doubts same
        where (same.result_id, same.kind, same.element) = (base.result_id, d.kind, d.element)
    ), false) as shared
from store.links l
    join store.studies s on s.id = l.study_id
    left join store.links base on (base.study_id, base.step) = (s.parent_id, 'SolvePowerFlow')
    join store.doubts d on d.result_id = l.result_id
where l.step in ('SolvePowerFlow', 'AssessVariant');

comment on view doubts is 'Each reason why a solved power flow is not a credible operating point.';
comment on column doubts.position is 'From 1: voltages, angles, units'' limits and hunting, each with its gravest first.';
comment on column doubts.kind is 'low voltage, high voltage, angle, active power, reactive power or hunting.';
comment on column doubts.element is 'The bus, branch or unit, such as bus.7 or gen.1:1.';
comment on column doubts.excess is
    'How far it lies beyond what is credible: pu of voltage, radians, or a share of the unit''s range. 0 for hunting.';
comment on column doubts.message is 'The doubt in words.';
comment on column doubts.shared is
    'Whether this is a variant whose base case has the same doubt, with an excess that is at most 0.02 smaller.';

-- A study's doubts in words: the gravest of each kind, with its own before those that it shares.
create view store.worded_doubts as
select study_id, string_agg(words, '; ' order by shared, position) as doubt, bool_or(not shared) as doubt_is_new
from (
    select study_id, shared, min(position) as position, concat(
        (array_agg(message order by position))[1],
        ' (and ' || nullif(count(*) - 1, 0) || ' more like it)',
        case when shared then ', as in the base case' end
    ) as words
    from doubts group by study_id, shared, kind
) kinds
group by study_id;
