<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="pka" name="Activation of protein kinase A by cyclic AMP" substanceUnits="item" extentUnits="item">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>Source: F. Puchhammer, A. Ben Abdellah and P. L'Ecuyer, Variance Reduction with Array-RQMC for Tau-Leaping Simulation of Stochastic Biological and Chemical Reaction Networks, arXiv:2009.00337.</p>
        <p>The paper prints c3 = 3.8481e-6, but its tables come from the value here, 3.4841e-6.</p>
      </body>
    </notes>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="PKA" compartment="cell" initialAmount="33000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="cAMP" compartment="cell" initialAmount="33030" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="PKA_cAMP2" compartment="cell" initialAmount="1100" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="PKA_cAMP4" compartment="cell" initialAmount="1100" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="PKAr" compartment="cell" initialAmount="1100" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="PKAc" compartment="cell" initialAmount="1100" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="c1" value="2.6255e-6" constant="true"/>
      <parameter id="c2" value="0.02" constant="true"/>
      <parameter id="c3" value="3.4841e-6" constant="true"/>
      <parameter id="c4" value="0.02" constant="true"/>
      <parameter id="c5" value="0.016" constant="true"/>
      <parameter id="c6" value="5.1325e-5" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="R1" reversible="false">
        <listOfReactants>
          <speciesReference species="PKA" stoichiometry="1" constant="true"/>
          <speciesReference species="cAMP" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="PKA_cAMP2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><ci>c1</ci><ci>PKA</ci><ci>cAMP</ci><apply><minus/><ci>cAMP</ci><cn>1</cn></apply></apply><cn>2</cn></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="R2" reversible="false">
        <listOfReactants>
          <speciesReference species="PKA_cAMP2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="PKA" stoichiometry="1" constant="true"/>
          <speciesReference species="cAMP" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>c2</ci><ci>PKA_cAMP2</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="R3" reversible="false">
        <listOfReactants>
          <speciesReference species="PKA_cAMP2" stoichiometry="1" constant="true"/>
          <speciesReference species="cAMP" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="PKA_cAMP4" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><ci>c3</ci><ci>PKA_cAMP2</ci><ci>cAMP</ci><apply><minus/><ci>cAMP</ci><cn>1</cn></apply></apply><cn>2</cn></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="R4" reversible="false">
        <listOfReactants>
          <speciesReference species="PKA_cAMP4" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="PKA_cAMP2" stoichiometry="1" constant="true"/>
          <speciesReference species="cAMP" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>c4</ci><ci>PKA_cAMP4</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="R5" reversible="false">
        <listOfReactants>
          <speciesReference species="PKA_cAMP4" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="PKAr" stoichiometry="1" constant="true"/>
          <speciesReference species="PKAc" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>c5</ci><ci>PKA_cAMP4</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="R6" reversible="false">
        <listOfReactants>
          <speciesReference species="PKAr" stoichiometry="1" constant="true"/>
          <speciesReference species="PKAc" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="PKA_cAMP4" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><ci>c6</ci><ci>PKAr</ci><ci>PKAc</ci><apply><minus/><ci>PKAc</ci><cn>1</cn></apply></apply><cn>2</cn></apply></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
