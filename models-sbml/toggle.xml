<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="toggle" name="Genetic toggle switch" substanceUnits="item" extentUnits="item">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>Two repressors, each of which shuts off the other. The equations are those of the source with both Hill exponents 2, scaled to molecules; the parameter values are our own.</p>
        <p>Source: T. S. Gardner, C. R. Cantor and J. J. Collins, Construction of a genetic toggle switch in Escherichia coli, Nature 403, 339-342 (2000).</p>
      </body>
    </notes>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="U" compartment="cell" initialAmount="30" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="V" compartment="cell" initialAmount="20" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="a" value="100" constant="true"/>
      <parameter id="K" value="20" constant="true"/>
      <parameter id="d" value="1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="makeU" reversible="false">
        <listOfProducts>
          <speciesReference species="U" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="V"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><ci>a</ci><apply><plus/><cn>1</cn><apply><power/><apply><divide/><ci>V</ci><ci>K</ci></apply><cn>2</cn></apply></apply></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="makeV" reversible="false">
        <listOfProducts>
          <speciesReference species="V" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="U"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><ci>a</ci><apply><plus/><cn>1</cn><apply><power/><apply><divide/><ci>U</ci><ci>K</ci></apply><cn>2</cn></apply></apply></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="loseU" reversible="false">
        <listOfReactants>
          <speciesReference species="U" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>d</ci><ci>U</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="loseV" reversible="false">
        <listOfReactants>
          <speciesReference species="V" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>d</ci><ci>V</ci></apply></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
