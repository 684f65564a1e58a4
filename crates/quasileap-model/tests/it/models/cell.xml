<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="cell" name="Café &amp; µ-cell" substanceUnits="item" extentUnits="item">
    <notes><p xmlns="http://www.w3.org/1999/xhtml">A growing cell that divides.</p></notes>
    <listOfFunctionDefinitions>
      <functionDefinition id="net">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <lambda>
            <bvar><ci> a </ci></bvar> <bvar><ci> b </ci></bvar>
            <apply><minus/> <ci> a </ci> <ci> b </ci></apply>
          </lambda>
        </math>
      </functionDefinition>
    </listOfFunctionDefinitions>
    <listOfCompartments>
      <compartment id="V" size="2" spatialDimensions="3" constant="false"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="V" initialConcentration="50" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="B" compartment="V" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="food" compartment="V" initialAmount="0.5" hasOnlySubstanceUnits="true" boundaryCondition="true" constant="true"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k" value="1.5e-1" constant="true"/>
      <parameter id="total" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="B">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><divide/> <ci> A </ci> <cn type="integer"> 10 </cn></apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="total">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><plus/> <apply><times/> <ci> A </ci> <ci> V </ci></apply> <ci> B </ci></apply>
        </math>
      </assignmentRule>
      <rateRule variable="V">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><cn type="e-notation"> 1 <sep/> -2 </cn></math>
      </rateRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="flip" reversible="true">
        <listOfReactants><speciesReference species="A" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="B" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <ci> net </ci>
              <apply><times/> <ci> V </ci> <ci> k </ci> <ci> A </ci></apply>
              <apply><times/> <cn type="rational"> 1 <sep/> 4 </cn> <ci> B </ci></apply>
            </apply>
          </math>
          <listOfLocalParameters><localParameter id="k" value="3"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="feed" reversible="false">
        <listOfReactants><speciesReference species="food" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference id="burst" species="A" stoichiometry="2" constant="true"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/> <ci> k </ci> <ci> food </ci></apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="divide" useValuesFromTriggerTime="false">
        <trigger initialValue="false" persistent="false">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><geq/> <ci> total </ci> <cn> 200 </cn></apply>
          </math>
        </trigger>
        <priority><math xmlns="http://www.w3.org/1998/Math/MathML"><ci> burst </ci></math></priority>
        <delay>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> t </csymbol>
          </math>
        </delay>
        <listOfEventAssignments>
          <eventAssignment variable="A">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply><divide/> <ci> A </ci> <cn> 2 </cn></apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
