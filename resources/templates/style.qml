<!DOCTYPE qgis>
{# A size in mm. On a crowded layer it is a size on the ground, which QGIS keeps between mm and the share `least` of it. #}
{% macro sized(name, mm, least=0.45) %}
            <Option name="{{ name }}" type="QString" value="{{ '%.2f' % (mm * crowding.metres_per_mm if crowding else mm) }}"/>
  {% if crowding %}
            <Option name="{{ name }}_unit" type="QString" value="RenderMetersInMapUnits"/>
            <Option name="{{ 'width' if name == 'line_width' else name }}_map_unit_scale" type="QString" value="3x:0,0,1,{{ '%.2f' % (mm * least) }},1,{{ '%.2f' % mm }}"/>
  {% endif %}
{% endmacro %}
<qgis version="3.22.0" labelsEnabled="{{ 1 if style and style.numbered else 0 }}" styleCategories="{{ 'Symbology' if aliases is none else 'Symbology|Fields|Forms|AttributeTable|MapTips' ~ ('|Labeling' if style.numbered else '') if style else 'Fields|Forms|AttributeTable' }}">
{% if style %}
  {% if style.ranged %}
  <renderer-v2 type="RuleRenderer" symbollevels="1">
    <rules key="root">
      {% for symbol in style.symbols %}
      <rule key="rule{{ loop.index0 }}" symbol="{{ loop.index0 }}" filter="{{ style.rule(symbol) }}" label="{{ symbol.label }}"/>
      {% endfor %}
    </rules>
  {% else %}
  <renderer-v2 type="categorizedSymbol" attr="{{ style.field }}" symbollevels="1">
    <categories>
      {% for symbol in style.symbols %}
      <category render="true" symbol="{{ loop.index0 }}" value="{{ symbol.value or '' }}" label="{{ symbol.label }}"/>
      {% endfor %}
    </categories>
  {% endif %}
    <symbols>
      {% for symbol in style.symbols %}
      {% if style.filled %}
      <symbol name="{{ loop.index0 }}" type="fill" alpha="0.7" clip_to_extent="1">
        <layer class="SimpleFill" enabled="1" locked="0" pass="{{ loop.index0 }}">
          <Option type="Map">
            <Option name="color" type="QString" value="{{ symbol.rgba }}"/>
            <Option name="outline_color" type="QString" value="255,255,255,110"/>
            <Option name="outline_width" type="QString" value="0.1"/>
          </Option>
        </layer>
      </symbol>
      {% else %}
      <symbol name="{{ loop.index0 }}" type="{{ 'marker' if points else 'line' }}" alpha="1" clip_to_extent="1">
        <layer class="{{ 'SimpleMarker' if points else 'SimpleLine' }}" enabled="1" locked="0" pass="{{ loop.revindex0 if style.numbered else loop.index0 }}">
          <Option type="Map">
            {% if points %}
            <Option name="name" type="QString" value="{{ symbol.shape }}"/>
            <Option name="color" type="QString" value="{{ symbol.inside }}"/>
            {# The large markers are the pressing ones, which must still show beside a line. #}
            {{ sized('size', 1.6 + 1.8 * symbol.width, 0.75 if symbol.width >= 0.9 else 0.45) }}
            <Option name="outline_color" type="QString" value="{{ symbol.rgba if symbol.hollow else '255,255,255,255' }}"/>
            {{ sized('outline_width', 0.5 if symbol.hollow else 0.3) }}
            {% else %}
            <Option name="line_color" type="QString" value="{{ symbol.rgba }}"/>
            {{ sized('line_width', symbol.width) }}
            <Option name="line_style" type="QString" value="{{ 'dot' if symbol.dashed else 'solid' }}"/>
            {% if symbol.dashed and symbol.opacity < 1 %}
            <Option name="use_custom_dash" type="QString" value="1"/>
            <Option name="customdash" type="QString" value="1.2;0.6"/>
            {% endif %}
            <Option name="capstyle" type="QString" value="{{ 'flat' if symbol.dashed or symbol.opacity < 1 else 'round' }}"/>
            <Option name="joinstyle" type="QString" value="round"/>
            {% endif %}
          </Option>
          {% if symbol.lowered %}
          {# Only a feature is moved, so that the symbol stays in the middle of its row in a legend. #}
          <data_defined_properties><Option type="Map">
            <Option name="properties" type="Map"><Option name="offset" type="Map">
              <Option name="active" type="bool" value="true"/>
              <Option name="expression" type="QString" value="if(&quot;device&quot; IS NULL, '0,0', {% if crowding %}'0,' || (2.6 * clamp(0.45, {{ 1000 * crowding.metres_per_mm }} / @map_scale, 1)){% else %}'0,2.6'{% endif %})"/>
              <Option name="type" type="int" value="3"/>
            </Option></Option>
            <Option name="type" type="QString" value="collection"/>
          </Option></data_defined_properties>
          {% endif %}
        </layer>
        {% set order = loop.index0 %}
        {% for colour in symbol.stripes %}
        <layer class="SimpleLine" enabled="1" locked="0" pass="{{ order }}">
          <Option type="Map">
            <Option name="line_color" type="QString" value="{{ colour }}"/>
            {{ sized('line_width', symbol.width) }}
            <Option name="capstyle" type="QString" value="flat"/>
            <Option name="use_custom_dash" type="QString" value="1"/>
            <Option name="customdash" type="QString" value="{{ 1.5 * loop.revindex }};{{ 1.5 * loop.index }}"/>
          </Option>
        </layer>
        {% endfor %}
      </symbol>
      {% endif %}
      {% endfor %}
    </symbols>
  </renderer-v2>
  {% if style.numbered %}
  <labeling type="simple"><settings>
    <text-style fieldName="{{ style.numbered }}" isExpression="0" fontSize="9" fontWeight="75" namedStyle="Bold" textColor="{{ style.symbols[0].rgba }}" textOpacity="1">
      <text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1" bufferJoinStyle="128"/>
    </text-style>
    <placement placement="6" dist="0.2" distUnits="MM" offsetType="1" priority="5"/>
    <rendering drawLabels="1" obstacle="0"/>
    <dd_properties><Option type="Map">
      <Option name="properties" type="Map">
        {# QGIS doubles a label's weight with each step of priority, so this makes the weight 1 over the rank. #}
        <Option name="Priority" type="Map">
          <Option name="active" type="bool" value="true"/>
          <Option name="expression" type="QString" value="10 - log(2, &quot;{{ style.numbered }}&quot;)"/>
          <Option name="type" type="int" value="3"/>
        </Option>
        {% if crowding %}
        {# A view of the whole layer numbers the first 20. A closer view numbers about as many of those that it shows. #}
        <Option name="Show" type="Map">
          <Option name="active" type="bool" value="true"/>
          <Option name="expression" type="QString" value="&quot;{{ style.numbered }}&quot; &lt;= 20 * max(1, {{ crowding.whole_scale }} / @map_scale) ^ 2"/>
          <Option name="type" type="int" value="3"/>
        </Option>
        {% endif %}
      </Option>
      <Option name="type" type="QString" value="collection"/>
    </Option></dd_properties>
  </settings></labeling>
  {% endif %}
  <previewExpression>{{ style.display }}</previewExpression>
  <mapTip enabled="1">{{ style.tip }}</mapTip>
{% endif %}
  <aliases>
    {% for name, alias in (aliases or {}).items() if alias %}
    <alias field="{{ name }}" name="{{ alias }}"/>
    {% endfor %}
  </aliases>
{% if table %}
  <fieldConfiguration>
    {% for name, decimals in table.decimals.items() %}
    <field name="{{ name }}"><editWidget type="Range"><config><Option type="Map">
      <Option name="Precision" type="int" value="{{ decimals }}"/>
      <Option name="AllowNull" type="bool" value="true"/>
      <Option name="Min" type="double" value="-1e15"/>
      <Option name="Max" type="double" value="1e15"/>
      <Option name="Style" type="QString" value="SpinBox"/>
    </Option></config></editWidget></field>
    {% endfor %}
    {% for name, choices in table.choices.items() %}
    <field name="{{ name }}"><editWidget type="ValueMap"><config><Option type="Map"><Option name="map" type="List">
      {% for choice in choices if choice %}
      <Option type="Map"><Option name="{{ choice }}" type="QString" value="{{ choice }}"/></Option>
      {% endfor %}
      {# QGIS's own mark for NULL #}
      <Option type="Map"><Option name="–" type="QString" value="{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"/></Option>
    </Option></Option></config></editWidget></field>
    {% endfor %}
  </fieldConfiguration>
  <editable>
    {% for name in table.decimals %}
    <field name="{{ name }}" editable="0"/>
    {% endfor %}
  </editable>
  <attributetableconfig>
    <columns>
      {% for name, width in table.widths.items() %}
      <column type="field" name="{{ name }}" hidden="0" width="{{ width }}"/>
      {% endfor %}
    </columns>
  </attributetableconfig>
{% endif %}
</qgis>
