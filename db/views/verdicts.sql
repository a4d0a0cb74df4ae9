create view criteria as
select s.id as study_id, c.damping, c.min_voltage, c.max_voltage, m.passes, m.violation
from store.studies s
    join store.criteria c on c.study_id = coalesce(s.parent_id, s.id)
    cross join lateral (select * from store.measures where study_id = s.id offset 0) m
where s.status <> 'deleted';

comment on view criteria is 'The [criteria] of a study that has some, and whether its own case meets them.';
comment on column criteria.damping is 'The least damping ratio that passes.';
comment on column criteria.min_voltage is 'The lowest bus voltage that passes, pu. Null if voltages are not judged.';
comment on column criteria.max_voltage is 'The highest.';
comment on column criteria.passes is 'Null if nothing is seen to fail, but the analyses leave room for a failure.';
comment on column criteria.violation is 'Which of power flow, stability, damping, low voltage and high voltage fail.';
