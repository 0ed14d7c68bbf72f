<?xml version="1.0" encoding="UTF-8"?>
<!-- Four people fit three meetings into the hours 9 to 12. Each keeps a variable for each meeting
     that they attend, so nobody has to show a whole calendar. -->
<instance>
  <presentation name="meetings" maximize="true" format="XCSP 2.1_FRODO"/>
  <agents nbAgents="4">
    <agent name="designer"/>
    <agent name="engineer"/>
    <agent name="manager"/>
    <agent name="tester"/>
  </agents>
  <domains nbDomains="1">
    <domain name="hours" nbValues="4">9..12</domain>
  </domains>
  <variables nbVariables="8">
    <variable name="designer_planning" domain="hours" agent="designer"/>
    <variable name="designer_review" domain="hours" agent="designer"/>
    <variable name="engineer_planning" domain="hours" agent="engineer"/>
    <variable name="engineer_review" domain="hours" agent="engineer"/>
    <variable name="engineer_release" domain="hours" agent="engineer"/>
    <variable name="manager_planning" domain="hours" agent="manager"/>
    <variable name="manager_release" domain="hours" agent="manager"/>
    <variable name="tester_release" domain="hours" agent="tester"/>
  </variables>
  <relations nbRelations="3">
    <relation name="early" arity="1" nbTuples="3" semantics="soft" defaultCost="0">6:9|4:10|1:11</relation>
    <relation name="late" arity="1" nbTuples="4" semantics="soft" defaultCost="0">-infinity:9|2:10|5:11|12</relation>
    <relation name="back_to_back" arity="2" nbTuples="3" semantics="soft" defaultCost="0">3:9 10|10 11|11 12</relation>
  </relations>
  <predicates nbPredicates="2">
    <predicate name="same">
      <parameters>int a int b</parameters>
      <expression><functional>eq(a,b)</functional></expression>
    </predicate>
    <predicate name="before">
      <parameters>int a int b</parameters>
      <expression><functional>lt(a,b)</functional></expression>
    </predicate>
  </predicates>
  <constraints nbConstraints="11">
    <constraint name="planning_1" arity="2" scope="designer_planning engineer_planning" reference="same">
      <parameters>designer_planning engineer_planning</parameters>
    </constraint>
    <constraint name="planning_2" arity="2" scope="engineer_planning manager_planning" reference="same">
      <parameters>engineer_planning manager_planning</parameters>
    </constraint>
    <constraint name="review" arity="2" scope="designer_review engineer_review" reference="same">
      <parameters>designer_review engineer_review</parameters>
    </constraint>
    <constraint name="release_1" arity="2" scope="engineer_release manager_release" reference="same">
      <parameters>engineer_release manager_release</parameters>
    </constraint>
    <constraint name="release_2" arity="2" scope="manager_release tester_release" reference="same">
      <parameters>manager_release tester_release</parameters>
    </constraint>
    <constraint name="engineer_calendar" arity="3" scope="engineer_planning engineer_review engineer_release" reference="global:allDifferent">
      <parameters>[ engineer_planning engineer_review engineer_release ]</parameters>
    </constraint>
    <constraint name="plan_before_release" arity="2" scope="manager_planning manager_release" reference="before">
      <parameters>manager_planning manager_release</parameters>
    </constraint>
    <constraint name="designer_one_trip" arity="2" scope="designer_planning designer_review" reference="back_to_back"/>
    <constraint name="designer_sleeps_in" arity="1" scope="designer_review" reference="late"/>
    <constraint name="manager_starts_early" arity="1" scope="manager_planning" reference="early"/>
    <constraint name="tester_starts_late" arity="1" scope="tester_release" reference="late"/>
  </constraints>
</instance>
